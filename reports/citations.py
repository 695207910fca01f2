"""The works that the methods paragraphs cite."""

STRESS = "P. A. García, R. Huertas, M. Melgosa and G. Cui, J. Opt. Soc. Am. A 24, 1823-1829 (2007)."
FUZZY = (
    "S. Morillas, L. Gómez-Robledo, R. Huertas and M. Melgosa, J. Opt. Soc. Am. A 33, 2289 (2016), "
    "doi:10.1364/JOSAA.33.002289."
)
FDR = "Y. Benjamini and Y. Hochberg, J. R. Stat. Soc. B 57, 289-300 (1995)."
PF3 = "S.-S. Guan and M. R. Luo, Color Res. Appl. 24, 331-343 (1999)."
