"""Reading the files of regions and masks: archives, encodings, tables of points and ids."""
