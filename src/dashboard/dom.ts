// Text only ever enters the page as text nodes, so no name from a config or a node can become markup.

export type Tone = 'good' | 'warn' | 'bad' | 'muted';

export function find<Found extends Element = HTMLElement>(selector: string, within: ParentNode = document): Found {
  const found = within.querySelector<Found>(selector);
  if (!found) throw new Error(`The page has no ${selector}`);
  return found;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = document.createElement(tag);
  if (className) created.className = className;
  created.append(...children);
  return created;
}

export function svgElement(
  tag: string,
  attributes: Record<string, string>,
  ...children: (Node | string)[]
): SVGElement {
  const created = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  created.append(...children);
  return created;
}

/** Leaves unchanged text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(target: HTMLElement | SVGElement, text: string, tone?: Tone): void {
  if (target.textContent !== text) target.textContent = text;
  if (tone) target.dataset.tone = tone;
  else delete target.dataset.tone;
}

/** Shows a message, or hides its box when there is none. */
export function setNotice(target: HTMLElement, text: string, tone?: Tone): void {
  setText(target, text, tone);
  target.hidden = text === '';
}

export interface TableRow<Item> {
  readonly root: Element;
  show(item: Item): void;
}

/** Keeps one child for each item, reusing the elements so that focus and clicks survive an update. */
export function list<Item>(parent: Element, create: () => TableRow<Item>): (items: readonly Item[]) => void {
  const rows: TableRow<Item>[] = [];
  return (items) => {
    for (const row of rows.splice(items.length)) row.root.remove();
    for (const [index, item] of items.entries()) {
      if (index === rows.length) {
        rows.push(create());
        parent.append(rows[index].root);
      }
      rows[index].show(item);
    }
  };
}

export function textRow(tag: 'li' | 'option' | 'td'): TableRow<string> {
  const root = element(tag);
  return { root, show: (text) => setText(root, text) };
}
