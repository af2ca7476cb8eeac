"""Users' files in; clean lines, histories and rejected rows out."""
