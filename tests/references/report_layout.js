// Run in the browser: what is clipped, overlapping or too small to read in a report.
() => {
  const faults = [];
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  for (const element of document.querySelectorAll("h1, p, li, dd, th, td, figcaption")) {
    if (element.scrollWidth > element.clientWidth + 1 || element.getBoundingClientRect().right > width)
      faults.push(`overflows: ${element.textContent}`);
  }

  // The corners on the screen of a text, less the blank space above and below its letters.
  const corners = (text) => {
    const { x, y, width, height } = text.getBBox();
    const [top, bottom] = [y + 0.2 * height, y + 0.8 * height];
    return [[x, top], [x + width, top], [x + width, bottom], [x, bottom]].map(
      ([x, y]) => new DOMPoint(x, y).matrixTransform(text.getScreenCTM()));
  };
  // Two rectangles are apart if and only if the direction of some edge separates them.
  const apart = (one, other) => [one, other].some((box) => [1, 3].some((k) => {
    const along = (points) => points.map((p) => p.x * (box[k].x - box[0].x) + p.y * (box[k].y - box[0].y));
    const [a, b] = [along(one), along(other)];
    return Math.max(...a) <= Math.min(...b) || Math.max(...b) <= Math.min(...a);
  }));

  for (const svg of document.querySelectorAll("figure > svg")) {
    const frame = svg.getBoundingClientRect();
    const say = (fault) => faults.push(`${svg.ariaLabel}: ${fault}`);
    const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent.trim());
    const boxes = texts.map(corners);
    if (!svg.ariaLabel) say("no title");
    texts.forEach((text, i) => {
      const size = parseFloat(getComputedStyle(text).fontSize) * frame.width / svg.viewBox.baseVal.width;
      if (size < 9) say(`too small: ${text.textContent}`);
      if (boxes[i].some((p) => p.x < frame.left - 2 || p.x > frame.right + 2 || p.y < frame.top - 2 || p.y > frame.bottom + 2))
        say(`outside: ${text.textContent}`);
      texts.slice(0, i).forEach((other, j) => {
        if (!apart(boxes[i], boxes[j])) say(`${text.textContent} overlaps ${other.textContent}`);
      });
    });
  }
  return faults;
}
