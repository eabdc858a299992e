// Half the section of a thick rubber key: a curved web between a foot and a cap. In mm.
Point(1) = {-3, -2, 0}; Point(2) = {1.1, -2, 0}; Point(3) = {1.1, -0.1, 0}; Point(4) = {3.95, 2.6, 0};
Point(5) = {7, 5, 0}; Point(6) = {10, 5, 0}; Point(7) = {10, 8.5, 0}; Point(8) = {6.6, 8.5, 0};
Point(9) = {6.6, 5.8, 0}; Point(10) = {3.3, 3.2, 0}; Point(11) = {0.3, 0.4, 0}; Point(12) = {-3, 0.4, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Spline(3) = {3, 4, 5}; Line(4) = {5, 6}; Line(5) = {6, 7};
Line(6) = {7, 8}; Line(7) = {8, 9}; Spline(8) = {9, 10, 11}; Line(9) = {11, 12}; Line(10) = {12, 1};
Curve Loop(1) = {1:10};
Plane Surface(1) = {1};
Physical Surface("body") = {1};
Physical Curve("anchor") = {1};
Physical Curve("shuttle") = {5};
