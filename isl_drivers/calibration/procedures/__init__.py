"""The steps of a calibration, each of which moves a chip or a picture and reads a meter."""
