"""ST 2116 bursts beside audio, in whichever container holds the samples."""
