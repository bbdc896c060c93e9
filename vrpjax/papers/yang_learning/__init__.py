"""Chapter 1 and appendix A of Aoxiang Yang's dissertation (2022)."""
