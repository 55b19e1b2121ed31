"""What a calibration leaves behind: records, the HTML report and plots."""
