"""Builds kragten.html, the one file that runs the package in a browser, from the sources in page/."""
