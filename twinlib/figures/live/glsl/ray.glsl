// Follow one ray back from the eye, as twinlib/sight.py does, but by Dormand and Prince's method of
// order five, which suits single precision. The function `rates` is printed from the equations.

uniform vec4 eye; // −t, x, y and z
uniform mat4 axes; // her four-velocity, and then the camera's ahead, right and up
uniform vec4 metricRow; // g_tα at the eye
uniform mat4 limit; // the metric far away
uniform mat4 skyAxes; // the four-velocity of the stars, and then their x, y and z
uniform float tolerance;

const int MAX_STEPS = 600;
const float FIRST_STEP = 0.3; // radians
const float NARROWEST = 1e-3; // radians; a step may pass over a feature that is narrower

// The row of `Eye.trace`, for a ray that has reached the sky.
vec4 onTheSky(vec4 k, vec3 velocity, float growth) {
  vec4 lowered = limit * vec4(1.0, -velocity);
  vec4 measured = lowered * skyAxes;
  float dtdLambda = STATIONARY ? dot(k, metricRow) / lowered.x : k.x * exp(-growth);
  float shift = -1.0 / (dtdLambda * measured.x), speed = length(measured.yzw) / abs(measured.x);
  // Rounding at a horizon can throw a ray back out, but not at the speed of light.
  return shift > 0.0 && abs(speed - 1.0) < 0.1 ? vec4(-normalize(measured.yzw), shift) : vec4(0.0);
}

// A position x, with its velocity v, moves on in the reversed time t.
vec4 traced(vec3 direction) {
  vec4 k = axes * vec4(1.0, -direction);
  vec3 x = eye.yzw, v = -k.yzw / k.x;
  float t = eye.x, growth = 0.0;
  Rates k0 = rates(t, x, v);
  float h = FIRST_STEP / k0.sweep;
  for (int steps = 0; steps < MAX_STEPS; steps++) {
    if (HAS_FEATURES) h = min(h, max(1.0 / (k0.approach + 1e-30), NARROWEST / k0.sweep));
    STAGES // which defines k1 to k6, and the step's end and its errors
    float size = dot(x, x) + constants[0] * constants[0];
    float error = (dot(xError, xError) / size + dot(vError, vError) / dot(v, v));
    error /= tolerance * tolerance;
    float factor = error < 1e6 ? clamp(0.85 * pow(error + 1e-10, -0.1), 0.2, 5.0) : 0.2;
    if (error <= 1.0) {
      if (k6.clearance < 0.0) break;
      if (k6.barrier > 0.0) return onTheSky(k, vEnd, growthEnd);
      factor *= min(k0.sweep / k6.sweep, 2.0);
      t += h;
      x = xEnd;
      v = vEnd;
      growth = growthEnd;
      k0 = k6;
    }
    h *= factor;
  }
  return vec4(0.0);
}
