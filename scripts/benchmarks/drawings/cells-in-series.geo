// Halves of two framed cells, one standing on the other's shuttle. The upper beam is thinner, and snaps first. In mm.
x[] = {-13, 0, 0, 18, 18, 26, 26, 0, 0, 18, 18, 26, 26, 18, 18, 0, 0, -13, -13, 18, 18, 0, 0, -13};
y[] = {-16, -16, 0, 7, 4, 4, 38, 38, 52, 59, 56, 56, 68, 68, 59.9, 52.9, 56, 56, 22, 22, 8.1, 1.1, 4, 4};
For i In {1:#x[]}
  Point(i) = {x[i - 1], y[i - 1], 0};
EndFor
For i In {1:#x[]}
  Line(i) = {i, i % #x[] + 1};
EndFor
Curve Loop(1) = {1:#x[]};
Plane Surface(1) = {1};
Physical Surface("body") = {1};
Physical Curve("anchor") = {1};
Physical Curve("middle") = {6};
Physical Curve("shuttle") = {12};
