// The colour of each pixel, as in window/shading.py, stars.py and colour.py.

uniform sampler2D nodes, panorama, gains, stars;
uniform bool hasStars;
uniform float sharpness; // below 1, a spot covers more of the screen, and is dimmed to match
out vec4 colour;

const float PI = 3.14159265;

vec3 gain(float warmth) {
  float count = float(textureSize(gains, 0).x);
  float index = (warmth - REDDEST) / (BLUEST - REDDEST) * (count - 1.0);
  return textureLod(gains, vec2((index + 0.5) / count, 0.5), 0.0).rgb;
}

vec3 paintAt(vec3 source, float blur) {
  vec2 place = vec2(1.0 - atan(source.y, source.x) / PI, atan(length(source.xy), source.z) / PI);
  float level = log2(max(blur * float(textureSize(panorama, 0).y) / PI, 1.0));
  return pow(textureLod(panorama, place * vec2(0.5, 1.0), level).rgb, vec3(GAMMA));
}

// The texture of the stars has the layers one after another, in rows of STAR_ROW.
vec3 starlight(vec3 source, vec3 across, vec3 up, float warmth) {
  vec3 toX = cross(up, source), toY = cross(source, across), sizes = abs(source);
  float area = abs(dot(across, toX)) + 1e-20;
  float reach = RIM * SPOT * sqrt(dot(across, across) + dot(up, up));
  int axis = sizes.z > max(sizes.x, sizes.y) ? 2 : int(sizes.y > sizes.x);
  vec3 turned = axis == 0 ? source : axis == 1 ? source.yzx : source.zxy;
  int face = axis + 3 * int(turned.x < 0.0), start = 0;
  vec2 place = atan(turned.yz / abs(turned.x)) * (2.0 / PI) + 0.5;
  vec3 light = vec3(0.0);
  for (int layer = 0; layer < LAYERS.length(); layer++) {
    int cells = LAYERS[layer];
    float fading = min(2.0 - reach * float(cells) * 4.0 / PI, 1.0);
    ivec2 cell = ivec2(clamp(place * float(cells) - 0.5, 0.0, float(cells - 2)));
    for (int n = 0; n < 4 && fading > 0.0; n++) {
      int index = start + (face * cells + cell.x + n / 2) * cells + cell.y + n % 2;
      vec4 star = texelFetch(stars, ivec2(index % STAR_ROW, index / STAR_ROW), 0);
      vec3 gap = normalize(star.xyz) - source;
      if (dot(gap, gap) > reach * reach) continue;
      float away = min(length(vec2(dot(gap, toX), dot(gap, toY))) / (area * SPOT), 10.0);
      light += fading * exp(-away * away / 2.0) * length(star.xyz) * gain(star.w + warmth);
    }
    start += 6 * cells * cells;
  }
  return light * sharpness * sqrt(PATCH / max(area, SMALLEST));
}

void main() {
  ivec2 here = ivec2(gl_FragCoord.xy);
  vec4 a = texelFetch(nodes, here, 0), b = texelFetch(nodes, here + ivec2(1, 0), 0);
  vec4 c = texelFetch(nodes, here + ivec2(0, 1), 0), d = texelFetch(nodes, here + ivec2(1, 1), 0);
  float lit = dot(sign(vec4(a.w, b.w, c.w, d.w)), vec4(1.0));
  colour = vec4(0.0, 0.0, 0.0, 1.0);
  if (lit == 0.0) return;
  vec4 total = a + b + c + d;
  vec3 source = normalize(total.xyz);
  vec3 across = (b - a + d - c).xyz / 2.0, up = (c - a + d - b).xyz / 2.0;
  float warmth = log(total.w / lit);
  vec3 paint = paintAt(source, max(length(across), length(up)));
  vec3 light = gain(warmth) * paint / (1.001 - paint);
  if (hasStars) light += starlight(source, across, up, warmth);
  colour.rgb = pow(light / (1.0 + light) * lit / 4.0, vec3(1.0 / GAMMA));
}
