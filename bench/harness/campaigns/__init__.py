"""The campaigns that show that the providers miscompile nothing, and what they gain. See docs/campaigns.md."""
