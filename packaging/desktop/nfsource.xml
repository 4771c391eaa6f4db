<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-nfsource">
    <comment>NF Source project</comment>
    <icon name="nfsource"/>
    <glob pattern="*.nfsource" weight="80"/>
  </mime-type>
</mime-info>
