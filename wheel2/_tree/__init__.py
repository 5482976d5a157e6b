"""Reading and writing a wheel as a folder, laid out as unzip would leave it."""
