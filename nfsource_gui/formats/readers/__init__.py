"""One module for each format of scan. `registry.py` above lists them.

A reader that has met no real file follows: COMSOL's manual 6.1; CST's 2013 help; Feko's user guide;
openEMS's source; a script that reads HFSS's lists of points; the R&S FSW and FPL1000 manuals;
scikit-rf's samples (PNA, Touchstone 2); tinySA's ui.c; rtl_power's source; other programs' readers
(FieldFox, Siglent); or pymatreader's samples (MATLAB 7.3). Checked against nothing are NSI's
listing, CST's CSV form, HFSS's single components, and Feko's column names on curved surfaces.
"""
