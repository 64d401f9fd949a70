%YAML:1.0
---
calibration_time: "Mon 21 Dec 10:12:00"
image_width: 64
image_height: 48
# flags: +fix_aspectRatio
fisheye_model: 0
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 6.0500000000000000e+01, 0., 3.1500000000000000e+01, 0.,
       6.2500000000000000e+01, 2.3500000000000000e+01, 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ -0.25, 0.0625, 1.e-03, -2.e-03,
       1.e-02 ]
avg_reprojection_error: .Nan
extrinsic_parameters: !!opencv-matrix
   rows: 2
   cols: 6
   dt: d
   data: [ 0.723478942015, -0.723478942015, 1.446957884030, 0.5, -0.25, 3., 0., 0.,
       0., 0., 0., 4. ]
