#!/bin/sh
# Adds the application in this folder to your menu, and opens .nfsource files with it.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/mime/packages" "$data/icons/hicolor/scalable/apps"
{
    grep -v '^Exec=' "$here/nfsource.desktop"
    printf 'Exec="%s/nfsource-gui" %%f\n' "$here"
} >"$data/applications/nfsource.desktop"
cp "$here/nfsource.xml" "$data/mime/packages/"
cp "$here/nfsource.svg" "$data/icons/hicolor/scalable/apps/"
if command -v update-mime-database >/dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$data/applications"; fi
echo "NF Source is in your menu. Keep this folder where it is."
