"""Chapter 2 and appendix B of Aoxiang Yang's dissertation (2022), written with Bjorn Eraker."""
