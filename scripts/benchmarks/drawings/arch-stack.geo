// Halves of three slender cosine arches, joined by an elastic shuttle. In µm.
n = 24; span = 900; rise = 32; width = 5; pitch = 55; shuttle = 30;
For arch In {0:2}
  k = 100 * (arch + 1);
  For i In {0:n}
    y = arch * pitch + rise * (1 - Cos(Pi * i / n)) / 2;
    Point(k + i) = {span * i / n, y - width / 2, 0};
    Point(k + 50 + i) = {span * i / n, y + width / 2, 0};
  EndFor
  Line(k + 1) = {k + 50, k};
  Spline(k + 2) = {k:k + n};
  Line(k + 3) = {k + n, k + 50 + n};
  Spline(k + 4) = {k + 50 + n:k + 50};
  Curve Loop(k) = {k + 1:k + 4};
  Plane Surface(k) = {k};
EndFor
Point(1) = {span, rise - 20, 0}; Point(2) = {span + shuttle, rise - 20, 0};
Point(3) = {span + shuttle, rise + 2 * pitch + 20, 0}; Point(4) = {span, rise + 2 * pitch + 20, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 350 + n};
Line(5) = {300 + n, 250 + n}; Line(6) = {200 + n, 150 + n}; Line(7) = {100 + n, 1};
Curve Loop(1) = {1, 2, 3, 4, -303, 5, -203, 6, -103, 7};
Plane Surface(1) = {1};
Physical Surface("body") = {1, 100, 200, 300};
Physical Curve("anchor") = {101, 201, 301};
Physical Curve("shuttle") = {2};
