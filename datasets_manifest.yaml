# The published datasets. loaders/manifest.py describes the fields.
# An entry made of parts takes whites, viewing conditions, weights and errata from them.
# white_luminance is five times the adapting luminance, by the grey-world convention of CIECAM02.
format_version: 1
datasets:
  com:
    title: The combined dataset behind CIEDE2000, corrected
    kind: pairs
    source:
      parts: [bfd-p, leeds, rit-dupont, witt]
    sha256: 6e9e5cca47aa396646dffff72ff7d2883c4d149278bd3ec4469827e4f17abcb9
    rows: 3813
    white: null
    viewing: null
    weight: null
    citation: >-
      M. Melgosa, R. Huertas and R. S. Berns, Performance of recent advanced color-difference
      formulas using the standardized residual sum of squares index, J. Opt. Soc. Am. A 25,
      1828-1834 (2008).
    licence: &licence >-
      The file is distributed in vsl-ial under the MIT licence. The measurements are the cited
      authors' work.
    errata:
      - >-
        The version from which CIEDE2000 was developed misused one subset. This is the corrected
        version of Melgosa, Huertas and Berns (2008).

  bfd-p:
    title: BFD-P, under its three whites
    kind: pairs
    subset: BFD-P
    source:
      parts: [bfd-p-d65, bfd-p-c, bfd-p-m]
    sha256: 02243bba05ed0b19726e5747550bece923080cd1922ba17f02ebab55436fced8
    rows: 2776
    white: null
    viewing: null
    weight: 1
    citation: &luo-rigg >-
      M. R. Luo and B. Rigg, Chromaticity-discrimination ellipses for surface colours, Color Res.
      Appl. 11, 25-42 (1986).
    licence: *licence
    errata: []

  bfd-p-d65:
    title: BFD-P under illuminant D65
    kind: pairs
    subset: BFD-P D65
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/combvd/bfd_p/bfd-d65.json
    sha256: dccdd63f1b5962181a3cb1e1d6caa0c11bf19853eabf284dd618e0eeec5af739
    rows: 2028
    white: [94.81, 100, 107.33]
    viewing: {adapting_luminance: 100, background_Y: 20, surround: average, white_luminance: 500}
    weight: 1
    scale: com
    citation: *luo-rigg
    licence: *licence
    errata:
      - 7 rows repeat an earlier row's XYZ to three decimals.

  bfd-p-c:
    title: BFD-P under illuminant C
    kind: pairs
    subset: BFD-P C
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/combvd/bfd_p/bfd-c.json
    sha256: 9ba40d8c8d4c95549a3f532a1bc2f01265b8f554de0cab06d18d91fde46ec237
    rows: 200
    white: [98.07, 100, 118.23]
    viewing: {adapting_luminance: 100, background_Y: 20, surround: average, white_luminance: 500}
    weight: 1
    scale: com
    citation: *luo-rigg
    licence: *licence
    errata: []

  bfd-p-m:
    title: BFD-P under its white M
    kind: pairs
    subset: BFD-P M
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/combvd/bfd_p/bfd-m.json
    sha256: d786d062dca1998ebd9900b05742f65cf235a52df7efd6e0bd30768eedf91ac8
    rows: 548
    white: [94.65, 100, 103.97]
    viewing: {adapting_luminance: 100, background_Y: 20, surround: average, white_luminance: 500}
    weight: 1
    scale: com
    citation: *luo-rigg
    licence: *licence
    errata: []

  leeds:
    title: Leeds
    kind: pairs
    subset: Leeds
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/combvd/leeds.json
    sha256: 7e53a50fc4dfc61488886d87839292eb4c90404ef7b346528659275bdc015890
    rows: 307
    white: [94.81, 100, 107.33]
    viewing: {adapting_luminance: 100, background_Y: 20, surround: average, white_luminance: 500}
    weight: 9
    scale: com
    citation: >-
      D. H. Kim and J. Nobbs, New weighting functions for the weighted CIELAB colour difference
      formula, Proc. AIC Colour 97, vol. 1, 446-449 (1997).
    licence: *licence
    errata:
      - 66 rows repeat an earlier row's XYZ to three decimals.

  rit-dupont:
    title: RIT-DuPont tolerances, as pairs with one dv
    kind: pairs
    subset: RIT-DuPont
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/combvd/rit-dupont.json
    sha256: 544a1d3236a49bdd8f8d2a4f5f0c4475cf0b60909f910bd483848e2086357f76
    rows: 312
    white: [94.81, 100, 107.33]
    viewing: {adapting_luminance: 127.3, background_Y: 10.9, surround: average, white_luminance: 636.5}
    weight: 9
    scale: com
    citation: >-
      R. S. Berns, D. H. Alman, L. Reniff, G. D. Snyder and M. R. Balonon-Rosen, Visual
      determination of suprathreshold color-difference tolerances using probit analysis, Color Res.
      Appl. 16, 297-316 (1991).
    licence: *licence
    errata: []

  witt:
    title: Witt, at the five CIE centres
    kind: pairs
    subset: Witt
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/combvd/witt.json
    sha256: c5af59a2d47463d7ea2db3854435b36ffbcd54c3b66ffb95ea7184e43efe94fe
    rows: 418
    white: [94.81, 100, 107.33]
    viewing: {adapting_luminance: 82.8, background_Y: 24.9, surround: average, white_luminance: 414}
    weight: 7
    scale: com
    citation: >-
      K. Witt, Geometric relations between scales of small colour differences, Color Res. Appl. 24,
      78-92 (1999).
    licence: *licence
    errata:
      - >-
        Table A-I of the paper prints Y = 32.93 for yellow sample 8, whose Y is 69.62 (Oleari,
        Melgosa and Huertas, J. Opt. Soc. Am. A 26, 121-134, 2009). This file corrects Y alone. In
        pairs 286 and 287 the standard's X and Z are still those of Y = 32.93, and both samples lie
        near a* = -103, not at the yellow centre's -7. The entry's corrections, which are applied
        only when asked for, give both pairs the X and Z of Table A-I.
    corrections:
      - {row: 286, column: X1, old: 29.858, new: 63.1252, reason: &yellow-8 "Yellow 8 has x = 0.3810 and y = 0.4202 in Table A-I, and Y = 69.62."}
      - {row: 286, column: Z1, old: 15.5794, new: 32.9378, reason: *yellow-8}
      - {row: 286, column: X2, old: 30.4052, new: 63.4472, reason: &yellow-13 "Yellow 13 has x = 0.3883, y = 0.4262 and Y = 69.64 in Table A-I."}
      - {row: 286, column: Z2, old: 13.9152, new: 30.3102, reason: *yellow-13}
      - {row: 287, column: X1, old: 29.858, new: 63.1252, reason: *yellow-8}
      - {row: 287, column: Z1, old: 15.5794, new: 32.9378, reason: *yellow-8}
      - {row: 287, column: X2, old: 29.794, new: 62.3202, reason: &yellow-18 "Yellow 18 has x = 0.3848, y = 0.4287 and Y = 69.43 in Table A-I."}
      - {row: 287, column: Z2, old: 13.9299, new: 30.2046, reason: *yellow-18}

  luo-rigg:
    title: Luo and Rigg's chromaticity-discrimination ellipses, from 13 studies
    kind: ellipses
    source:
      package: vsl-ial
      path: vsl_ial/datasets/stash/luo-rigg.json
      layout: luo-rigg
    sha256: 3cba38f98ad893fcb2284302d64000cf9e0b7ab8d437ba3cfe406d24c0178b7b
    rows: 132
    white: [94.81, 100, 107.33]
    viewing: null
    weight: null
    overlaps: [bfd-p]  # Many of the ellipses were fitted to those pairs.
    citation: *luo-rigg
    licence: *licence
    errata:
      - The transcription records no white, so that of BFD-P under D65 is taken.
      - The semi-axes are as printed. The paper's mean R is kept as scale_factor, and is not applied.

  macadam1974:
    title: The OSA committee's tiles, with large differences
    kind: pairs
    subset: MacAdam 1974
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/ellipses/macadam_1974.json
      layout: macadam1974
    sha256: 94c68e1ff05e25f5f8cc47102f33922fcff7bd96323d2dc083a566a2e6eb9c2a
    rows: 128
    white: [94.81, 100, 107.32]  # D65, 10 degree observer
    # The transcription records no luminance, background or surround.
    viewing: {adapting_luminance: null, background_Y: null, surround: null}
    weight: 1
    citation: >-
      D. L. MacAdam, Uniform color scales, J. Opt. Soc. Am. 64, 1691-1702 (1974),
      doi:10.1364/JOSA.64.001691.
    licence: *licence
    errata:
      - >-
        In the transcription of Table I, the error column disagrees with the observed and computed
        differences for pair 21 (0.104, where they give 1.036) and pair 104 (0.226, where they give
        -0.226). The observed differences are used as they stand.

  macadam1942:
    title: Observer PGN's colour matches, Tables II and III with the filters of Table I
    kind: matches
    source:
      package: vsl-ial
      path: vsl_ial/datasets/distance/ellipses/macadam_1942.json
    sha256: b4151a9eaab5785336750d6aa6e46451fdf8c033f06440f4a7a1b557df23c59d
    rows: 439
    white: [98.07, 100, 118.22]  # C, 2 degree observer
    viewing: null
    weight: null
    citation: >-
      D. L. MacAdam, Visual sensitivities to color differences in daylight, J. Opt. Soc. Am. 32,
      247-274 (1942), doi:10.1364/JOSA.32.000247.
    licence: *licence
    errata:
      - >-
        The transcription of Table II has 223 rows, where Carreño counts 230. In 31 of them the
        recorded x or y is more than 0.005 from what the filters and angle give. They are used as
        they stand. The filter pairs 21/33, 17/16 and 64/23 disagree as a whole.
      - The centre at (0.270, 0.275) in Table III has one direction, and fixes no ellipse.
