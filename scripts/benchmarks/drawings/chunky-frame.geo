// A whole rubber cell: two leaning beams between a deep U-shaped frame and a block. In mm.
x[] = {-36, 36, 36, 22, 22, 6, 6, -6, -6, -22, -22, -36};
y[] = {-34, -34, 6, 6, 1.3, 10.3, 24, 24, 10.3, 1.3, 6, 6};
u[] = {-22, 22, 22, 6, 6, -6, -6, -22};
v[] = {-20, -20, 0, 9, 5, 5, 9, 0};
For i In {1:12}
  Point(i) = {x[i - 1], y[i - 1], 0};
EndFor
For i In {1:8}
  Point(20 + i) = {u[i - 1], v[i - 1], 0};
EndFor
For i In {1:12}
  Line(i) = {i, i % 12 + 1};
EndFor
For i In {1:8}
  Line(20 + i) = {20 + i, 21 + i % 8};
EndFor
Curve Loop(1) = {1:12};
Curve Loop(2) = {21:28};
Plane Surface(1) = {1, 2};
Physical Surface("body") = {1};
Physical Curve("anchor") = {1};
Physical Curve("shuttle") = {7};
