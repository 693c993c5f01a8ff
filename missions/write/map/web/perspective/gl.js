// Wrap as much of WebGL 2 as the 3D view needs: programs, meshes and textures.

const PREAMBLE = `#version 300 es
precision highp float;
`;

/** Every vertex shader begins with this. `describeCamera` gives its uniforms. */
const PROJECTION = `
uniform vec3 eye;
uniform mat3 axes;
uniform vec2 canvas_px, centre;
uniform float focal_px, near_m;

// The far plane is at infinity.
vec4 project(vec3 point) {
  vec3 offsets = (point - eye) * axes;
  vec2 across = offsets.xy * 2.0 * focal_px / canvas_px + centre * offsets.z;
  return vec4(across, 0.99999 * offsets.z - 2.0 * near_m, offsets.z);
}
`;

/** Return the uniforms that project through `camera` onto a canvas of `size` CSS pixels. */
export function describeCamera({ eye, right, up, ahead, centre, focal_px, near_m }, size) {
  return {
    eye,
    axes: [...right, ...up, ...ahead],
    canvas_px: [size.x, size.y],
    centre: [(2 * centre[0]) / size.x - 1, 1 - (2 * centre[1]) / size.y],
    focal_px,
    near_m,
  };
}

/** Return red, green, blue and opacity from 0 to 1, for a colour written as #rrggbb. */
export function rgba(colour, opacity = 1) {
  return [...[1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16) / 255), opacity];
}

export class Program {
  /** `attributes` gives the number of floats in each of a vertex's attributes, in order. */
  constructor(gl, { vertex, fragment, attributes = {} }) {
    Object.assign(this, { gl, attributes, handle: gl.createProgram() });
    this.compile(gl.VERTEX_SHADER, PREAMBLE + PROJECTION + vertex);
    this.compile(gl.FRAGMENT_SHADER, PREAMBLE + fragment);
    gl.linkProgram(this.handle);
    if (!gl.getProgramParameter(this.handle, gl.LINK_STATUS)) {
      throw new Error(gl.getProgramInfoLog(this.handle));
    }
    this.setters = new Map();
    const count = gl.getProgramParameter(this.handle, gl.ACTIVE_UNIFORMS);
    for (let index = 0; index < count; index++) {
      const { name, type } = gl.getActiveUniform(this.handle, index);
      const location = gl.getUniformLocation(this.handle, name);
      this.setters.set(name.replace("[0]", ""), setterOf(gl, type, location));
    }
  }

  compile(type, source) {
    const shader = this.gl.createShader(type);
    this.gl.shaderSource(shader, source);
    this.gl.compileShader(shader);
    this.gl.attachShader(this.handle, shader);
  }

  /** Make this the current program, and set those of `uniforms` that it has. */
  use(uniforms) {
    this.gl.useProgram(this.handle);
    for (const [name, value] of Object.entries(uniforms)) this.setters.get(name)?.(value);
  }
}

function setterOf(gl, type, location) {
  return {
    [gl.FLOAT]: (value) => gl.uniform1f(location, value),
    [gl.FLOAT_VEC2]: (value) => gl.uniform2fv(location, value),
    [gl.FLOAT_VEC3]: (value) => gl.uniform3fv(location, value),
    [gl.FLOAT_MAT3]: (value) => gl.uniformMatrix3fv(location, false, value),
    [gl.SAMPLER_2D]: (texture) => gl.uniform1i(location, texture.unit),
  }[type];
}

/** A `Mesh` holds the vertices for one program, which can be replaced. */
export class Mesh {
  count = 0;

  constructor(program, mode) {
    const { gl, attributes, handle } = program;
    Object.assign(this, { gl, program, mode });
    [this.buffer, this.layout] = [gl.createBuffer(), gl.createVertexArray()];
    this.floats = Object.values(attributes).reduce((sum, size) => sum + size);
    gl.bindVertexArray(this.layout);
    gl.bindBuffer(gl.ARRAY_BUFFER, this.buffer);
    let offset = 0;
    for (const [name, size] of Object.entries(attributes)) {
      const location = gl.getAttribLocation(handle, name);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, size, gl.FLOAT, false, 4 * this.floats, 4 * offset);
      offset += size;
    }
  }

  load(numbers) {
    const { gl } = this;
    gl.bindBuffer(gl.ARRAY_BUFFER, this.buffer);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(numbers), gl.STATIC_DRAW);
    this.count = numbers.length / this.floats;
  }

  draw(uniforms) {
    if (!this.count) return;
    this.program.use(uniforms);
    this.gl.bindVertexArray(this.layout);
    this.gl.drawArrays(this.mode, 0, this.count);
  }
}

/** A `Texture` stays bound to its own unit. */
export class Texture {
  /** A `smooth` texture is interpolated between its texels, and averaged from afar. */
  constructor(gl, unit, { smooth }) {
    Object.assign(this, { gl, unit, smooth });
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    const set = (name, value) => gl.texParameteri(gl.TEXTURE_2D, name, value);
    set(gl.TEXTURE_MIN_FILTER, smooth ? gl.LINEAR_MIPMAP_LINEAR : gl.NEAREST);
    set(gl.TEXTURE_MAG_FILTER, smooth ? gl.LINEAR : gl.NEAREST);
    set(gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    set(gl.TEXTURE_WRAP_T, gl.CLAMP_TO_EDGE);
  }

  /** Load a canvas, or an array with the size and the format of its texels. */
  load(source, width, height, [stored, format, type]) {
    const { gl } = this;
    gl.activeTexture(gl.TEXTURE0 + this.unit);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.pixelStorei(gl.UNPACK_PREMULTIPLY_ALPHA_WEBGL, format === gl.RGBA);
    gl.texImage2D(gl.TEXTURE_2D, 0, stored, width, height, 0, format, type, source);
    if (this.smooth) gl.generateMipmap(gl.TEXTURE_2D);
  }
}
