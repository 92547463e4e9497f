"""Look between the sample's candidates for branches, spikes and extremes that it missed."""
