"""Private. From a day's measurements on a mass spectrometer to each sample's inputs, with the run's quality control."""
