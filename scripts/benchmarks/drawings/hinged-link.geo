// A stiff link between two thin hinges, which leans on a side column that gives way. In mm.
x[] = {-7, -1, -1, 4, 4, 26, 26, 30, 30, 38, 38, 30, 30, 26, 26, 4, 4, -1, -1, -7};
y[] = {-22, -22, -0.2, 0.8, -0.7, 3.7, 5.2, 6, 1, 1, 12, 12, 6.5, 5.7, 7.2, 2.8, 1.3, 0.3, 4, 4};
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
Physical Curve("shuttle") = {10};
