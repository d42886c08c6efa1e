// One halving of the mesh of window/mesh.py. Each node is copied, interpolated or traced.

uniform sampler2D coarser;
uniform float stride; // pixels between this mesh's nodes
uniform bool coarsest;
uniform vec2 size; // of the picture
uniform float pixel; // its width, in the plane of the projection
out vec4 node;

// Ahead, right and up, by the lens of window/camera.py. Points are counted from the bottom left.
vec3 directionThrough(vec2 point) {
  vec2 p = (point - size / 2.0) * pixel;
  return vec3(1.0 - dot(p, p), 2.0 * p) / (1.0 + dot(p, p));
}

// The middle of the cubic through four nodes if `between`, and otherwise the second of them.
vec4 along(mat4 run, bool between) {
  return between ? run * vec4(-1.0, 9.0, 9.0, -1.0) / 16.0 : run[1];
}

mat4 runFrom(ivec2 first) {
  return mat4(
    texelFetch(coarser, first, 0),
    texelFetch(coarser, first + ivec2(1, 0), 0),
    texelFetch(coarser, first + ivec2(2, 0), 0),
    texelFetch(coarser, first + ivec2(3, 0), 0));
}

float litIn(mat4 run) {
  return dot(sign(vec4(run[0].w, run[1].w, run[2].w, run[3].w)), vec4(1.0));
}

// Interpolate this node, and say whether that is good enough.
bool interpolated(ivec2 here) {
  ivec2 first = here / 2;
  bvec2 between = bvec2(here & 1);
  mat4 a = runFrom(first), b = runFrom(first + ivec2(0, 1));
  mat4 c = runFrom(first + ivec2(0, 2)), d = runFrom(first + ivec2(0, 3));
  mat4 rows = mat4(
    along(a, between.x), along(b, between.x), along(c, between.x), along(d, between.x));
  node = along(rows, between.y);
  float bend = length((b[0] - b[1] - b[2] + b[3]).xyz) + length((a[1] - b[1] - c[1] + d[1]).xyz);
  float width = length((b[2] - b[1]).xyz) + length((c[1] - b[1]).xyz);
  float lit = litIn(a) + litIn(b) + litIn(c) + litIn(d);
  bool even = lit == 16.0 && bend / 16.0 <= ROUGH * width / (4.0 * stride) + tolerance;
  return !any(between) || lit == 0.0 || even;
}

void main() {
  ivec2 here = ivec2(gl_FragCoord.xy);
  if (coarsest || !interpolated(here)) {
    node = traced(directionThrough(stride * vec2(here) - 2.0 * (stride - 1.0)));
  }
}
