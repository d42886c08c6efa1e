// The little of WebGL that a window needs: programs that fill a rectangle, textures, and waiting.

const TRIANGLE = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }`;

/** @typedef {Record<string, number | boolean | number[] | WebGLTexture>} Uniforms */

export class Graphics {
  /** Throws if this browser cannot draw into textures of floats. */
  constructor() {
    this.canvas = document.createElement("canvas");
    const options = { alpha: false, antialias: false, depth: false, preserveDrawingBuffer: true };
    const gl = /** @type {WebGL2RenderingContext} */ (this.canvas.getContext("webgl2", options));
    if (!gl?.getExtension("EXT_color_buffer_float")) throw new Error("There is no WebGL 2.");
    this.gl = gl;
    this.target = gl.createFramebuffer();
    /** @type {Map<string, ReturnType<Graphics["link"]>>} */
    this.programs = new Map();
    gl.enable(gl.SCISSOR_TEST);
  }

  /** @param {string} source  of a fragment shader */
  link(source) {
    const { gl } = this;
    const program = gl.createProgram();
    const shaders = [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].map((kind, n) => {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      gl.shaderSource(shader, [TRIANGLE, source][n]);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return shader;
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS) && !gl.isContextLost()) {
      throw new Error(`${gl.getShaderInfoLog(shaders[1])} ${gl.getProgramInfoLog(program)}`);
    }
    const uniforms = d3.range(gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS)).map((n) => {
      const { name, type } = /** @type {WebGLActiveInfo} */ (gl.getActiveUniform(program, n));
      return { name: name.replace("[0]", ""), type, place: gl.getUniformLocation(program, name) };
    });
    return { program, uniforms };
  }

  /**
   * Make a shader the current one.
   * @param {string} source
   * @param {Uniforms} values
   * @param {WebGLTexture | null} into  or null, for the canvas
   */
  use(source, values, into) {
    const { gl, programs } = this;
    const { program, uniforms } = programs.get(source) ?? this.link(source);
    programs.set(source, { program, uniforms });
    gl.useProgram(program);
    let unit = 0;
    for (const { name, type, place } of uniforms) {
      const value = /** @type {any} */ (values[name]);
      if (type === gl.SAMPLER_2D) {
        gl.activeTexture(gl.TEXTURE0 + unit);
        gl.bindTexture(gl.TEXTURE_2D, value);
        gl.uniform1i(place, unit++);
      } else if (type === gl.FLOAT_MAT4) gl.uniformMatrix4fv(place, false, value);
      else if (type === gl.FLOAT_VEC4) gl.uniform4fv(place, value);
      else if (type === gl.FLOAT_VEC2) gl.uniform2fv(place, value);
      else gl.uniform1fv(place, [value].flat());
    }
    gl.bindFramebuffer(gl.FRAMEBUFFER, into && this.target);
    if (into) gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, into, 0);
  }

  /**
   * Run the current shader on some rows of pixels.
   * @param {number} width
   * @param {number} bottom
   * @param {number} rows
   */
  fill(width, bottom, rows) {
    this.gl.viewport(0, bottom, width, rows);
    this.gl.scissor(0, bottom, width, rows);
    this.gl.drawArrays(this.gl.TRIANGLES, 0, 3);
  }

  /** Wait for all that has been asked for, without holding up the page. */
  async finished() {
    const { gl } = this;
    const fence = /** @type {WebGLSync} */ (gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0));
    gl.flush();
    do await new Promise((done) => setTimeout(done, 2));
    while (!gl.isContextLost() && gl.getSyncParameter(fence, gl.SYNC_STATUS) !== gl.SIGNALED);
    gl.deleteSync(fence);
  }

  /**
   * A new texture, which is left bound.
   * @param {number} filter
   */
  texture(filter) {
    const { gl } = this;
    const texture = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, filter);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, Math.min(filter, gl.LINEAR));
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
    return texture;
  }

  /**
   * A texture of four floats to a pixel.
   * @param {number} width
   * @param {number} height
   * @param {Float32Array | null} data
   */
  table(width, height, data) {
    const [{ gl }, texture] = [this, this.texture(this.gl.NEAREST)];
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA32F, width, height, 0, gl.RGBA, gl.FLOAT, data);
    return texture;
  }

  /**
   * A texture that blends a row of colours, which may be brighter than white.
   * @param {number[]} colours  red, green and blue for each
   */
  ramp(colours) {
    const [{ gl }, texture] = [this, this.texture(this.gl.LINEAR)];
    const data = new Float32Array(colours);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB16F, data.length / 3, 1, 0, gl.RGB, gl.FLOAT, data);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    return texture;
  }

  /**
   * A texture of a picture, with its halvings.
   * @param {HTMLImageElement} image
   */
  picture(image) {
    const [{ gl }, texture] = [this, this.texture(this.gl.LINEAR_MIPMAP_LINEAR)];
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
    gl.generateMipmap(gl.TEXTURE_2D);
    return texture;
  }
}
