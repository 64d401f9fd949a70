"""Small models with all that MuJoCo draws."""

SHAPES = [
    ("sphere", ".3"),
    ("capsule", ".2 .2"),
    ("ellipsoid", ".3 .2 .25"),
    ("cylinder", ".25 .2"),
    ("box", ".3 .2 .25"),
]
ROWS = "".join(
    f'<geom type="{kind}" size="{size}" pos="{column - 2} {row - 1} .4" '
    f'euler="10 20 {30 * column}" {look}/>'
    for row, look in enumerate(['rgba=".8 .4 .2 1"', 'material="flat"', 'material="cube"'])
    for column, (kind, size) in enumerate(SHAPES)
)
ALL = f"""
<mujoco>
  <statistic extent="5" center="0 0 .3"/>
  <visual><quality offsamples="0"/><headlight ambient=".3 .3 .3"/></visual>
  <asset>
    <texture type="skybox" builtin="gradient" rgb1=".3 .5 .8" rgb2=".9 .7 .3" width="32"/>
    <texture name="flat" type="2d" builtin="checker" rgb1=".9 .2 .2"
             rgb2=".9 .9 .6" width="32" height="32"/>
    <texture name="cube" type="cube" builtin="checker" mark="cross" rgb1=".2 .7 .3"
             rgb2=".2 .2 .8" width="32"/>
    <material name="flat" texture="flat" texrepeat="2 3"/>
    <material name="floor" texture="flat" texuniform="true" rgba=".4 .5 .6 1"/>
    <material name="cube" texture="cube"/>
    <material name="glow" emission=".6" rgba=".2 .6 .6 1"/>
    <mesh name="wedge" vertex="0 0 0 .6 0 0 0 .5 0 0 0 .7 .15 .15 .15"
          face="0 2 1 0 1 3 0 3 2 1 2 4 2 3 4 3 1 4"/>
    <hfield name="hills" nrow="3" ncol="4" size=".5 .4 .4 .1"
            elevation="0 1 0 .3 .2 .6 1 0 .5 0 .1 .9"/>
  </asset>
  <worldbody>
    <light pos="1 -2 6" dir="-.1 .3 -1"/>
    <camera name="front" pos="0 -6 3.5" xyaxes="1 0 0 0 .5 1"/>
    <camera name="below" pos=".3 -5 -2" xyaxes="1 0 0 0 -.4 1"/>
    <camera name="level" pos=".1 -6 3" xyaxes="1 .1 0 0 .5 1" projection="orthographic" fovy="5"/>
    <camera name="calibrated" pos="1 -5 2" xyaxes="1 .2 0 0 .3 1" resolution="320 240"
            sensorsize=".032 .024" focal=".03 .025" principal=".003 -.002"/>
    <geom type="plane" size="0 0 .1" material="floor"/>
    {ROWS}
    <geom type="mesh" mesh="wedge" pos="-2.2 -2.2 .1" material="flat"/>
    <geom type="hfield" hfield="hills" pos="2 -2 .15"/>
    <geom type="box" size=".3 .05 .3" pos="-1 -1.9 .35" rgba=".2 .3 .9 .4"/>
    <geom size=".2" pos="3 0 .2" material="glow" group="3"/>
    <site name="top" pos="0 0 2" size=".1" rgba="1 1 0 1"/>
    <body name="bob" pos=".8 0 1.4">
      <joint name="swing" axis="0 1 0" pos="-.8 0 .6"/><geom size=".15"/><site name="bob"/>
    </body>
    <flexcomp name="cloth" type="grid" count="4 3 1" spacing=".25 .25 .25"
              pos=".5 -2 .6" dim="2" radius=".02" rgba=".7 .3 .8 1">
      <edge equality="true"/>
    </flexcomp>
  </worldbody>
  <deformable>
    <skin vertex="0 0 0 .6 0 0 0 0 .6" face="0 1 2" rgba=".1 .8 .8 1">
      <bone body="bob" bindpos="-.2 0 0" bindquat="1 0 0 0" vertid="0 1 2" vertweight="1 1 1"/>
    </skin>
  </deformable>
  <tendon><spatial width=".04"><site site="top"/><site site="bob"/></spatial></tendon>
  <actuator><motor joint="swing"/></actuator>
</mujoco>
"""

ARM = """
<robot name="arm">
  <link name="base"><collision><geometry><box size=".2 .2 .8"/></geometry></collision></link>
  <link name="forearm">
    <collision>
      <origin xyz="0 0 .2"/><geometry><cylinder radius=".05" length=".4"/></geometry>
    </collision>
  </link>
  <joint name="elbow" type="continuous">
    <parent link="base"/><child link="forearm"/><origin xyz="0 0 .4"/><axis xyz="0 1 0"/>
  </joint>
</robot>
"""
