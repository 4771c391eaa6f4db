"""Icons and example scans, installed as nfsource_gui.resources."""
