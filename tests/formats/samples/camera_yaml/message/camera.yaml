header:
  stamp:
    sec: 12
  frame_id: "camera"
height: 48
width: 64
distortion_model: plumb_bob
d:
- -0.25
- 0.0625
- 0.001
- -0.002
- 0.01
k: [60.5, 0.0, 31.5, 0.0, 62.5, 23.5, 0.0, 0.0, 1.0]
r: &identity [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
copy: *identity
binning_x: 0
binning_y: 0
roi:
  height: 0
  width: 0
  do_rectify: false
---
