<?xml version="1.0"?>
<opencv_storage>
<calibration_time>"Mon 21 Dec &quot;noon&quot;"</calibration_time>
<cameraResolution>
  64 48</cameraResolution>
<!-- flags: +fix_aspectRatio -->
<images>
  <_>a.jpg</_>
  <_>b.jpg</_></images>
<cameraMatrix type_id="opencv-matrix">
  <rows>3</rows>
  <cols>3</cols>
  <dt>d</dt>
  <data>
    6.0500000000000000e+01 0. 3.1500000000000000e+01 0.
    6.2500000000000000e+01 2.3500000000000000e+01 0. 0. 1.</data></cameraMatrix>
<dist_coeffs type_id="opencv-nd-matrix">
  <sizes>
    5</sizes>
  <dt>d</dt>
  <data>
    -0.25 0.0625 1.e-03 -2.e-03 1.e-02</data></dist_coeffs>
</opencv_storage>
