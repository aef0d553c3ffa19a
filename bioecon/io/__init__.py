"""Files in and out: problem files, data files and case files."""
