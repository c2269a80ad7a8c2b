// Drawing on top of a figure, in the figure's own units.
export function add(parent, tag, attributes = {}, text = undefined) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  parent.append(element);
  return element;
}

export function pointOf(event, svg) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
  return [x, y];
}

export const pathThrough = (points) => `M${points.join("L")}`;

export const clamped = (value, least, most) => Math.min(Math.max(value, least), most);

const distance = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);

const between = ([x0, y0], [x1, y1], share) => [x0 + (x1 - x0) * share, y0 + (y1 - y0) * share];

function* legsOf(route) {
  let walked = 0;
  for (let i = 1; i < route.length; i++) {
    const length = distance(route[i - 1], route[i]);
    if (length) yield { from: route[i - 1], to: route[i], start: walked, length };
    walked += length;
  }
}

export const lengthOf = (route) => [...legsOf(route)].reduce((sum, leg) => sum + leg.length, 0);

export function piece(route, start, end) {
  const points = [...legsOf(route)]
    .filter((leg) => start <= leg.start + leg.length && end >= leg.start)
    .flatMap((leg) => [start, end].map((at) => between(leg.from, leg.to, clamped((at - leg.start) / leg.length, 0, 1))));
  return points.length ? points : [route.at(-1)];
}

// How far a point is from a route, and how far along the route its nearest point lies.
export function nearest(route, point) {
  let best = { away: Infinity, along: 0 };
  for (const { from, to, start, length } of legsOf(route)) {
    const dot = (point[0] - from[0]) * (to[0] - from[0]) + (point[1] - from[1]) * (to[1] - from[1]);
    const share = clamped(dot / length ** 2, 0, 1);
    const away = distance(point, between(from, to, share));
    if (away < best.away) best = { away, along: start + share * length };
  }
  return best;
}
