import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { InputError, messageOf } from '../errors.js';
import { plainText } from './tables/numbers.js';
import { readText, type Warn } from './text.js';

/** An element's attributes, and the text of its simple children, by lower-case names. */
export type XmlFields = ReadonlyMap<string, string>;

type XmlNode = Record<string, unknown>;
const ATTRIBUTES = ':@';

function parse(path: string, text: string): XmlNode[] {
  const validity = XMLValidator.validate(text);
  const malformed = (where: string, cause: string): InputError =>
    new InputError(`${path}${where}: this is not well-formed XML. ${plainText(cause).slice(0, 200)}`);
  if (validity !== true) throw malformed(`, line ${validity.err.line}`, validity.err.msg);
  const lowerCase = (name: string): string => name.toLowerCase();
  const parser = new XMLParser({
    ...{ preserveOrder: true, ignoreAttributes: false, attributeNamePrefix: '', removeNSPrefix: true },
    ...{ parseTagValue: false, htmlEntities: true, transformTagName: lowerCase, transformAttributeName: lowerCase },
  });
  try {
    return parser.parse(text);
  } catch (error) {
    throw malformed('', messageOf(error));
  }
}

function childrenOf(node: XmlNode): [tag: string, children: XmlNode[]] {
  const [tag = '', children] = Object.entries(node).find(([key]) => key !== ATTRIBUTES) ?? [];
  return [tag, Array.isArray(children) ? children : []];
}

function fieldsOf(node: XmlNode): [string, string][] {
  const simple = childrenOf(node)[1]
    .map(childrenOf)
    .map(([tag, [text]]): [string, unknown] => [tag, text?.['#text']]);
  const all = [...simple, ...Object.entries(Object(node[ATTRIBUTES]))];
  return all.flatMap(([name, value]) => (typeof value === 'string' ? [[name, plainText(value)]] : []));
}

/** Every `<pos>`, at any depth and in order, as Acoular finds them. Each also has the `inherited` fields around it. */
export async function readPosElements(path: string, inherited: RegExp, warn?: Warn): Promise<XmlFields[]> {
  function find(nodes: readonly XmlNode[], outer: readonly [string, string][]): XmlFields[] {
    return nodes.flatMap((node) => {
      const [tag, children] = childrenOf(node);
      const fields = [...outer, ...fieldsOf(node)];
      const inner = find(children, [...new Map(fields.filter(([name]) => inherited.test(name)))]);
      const isWrapper = inner.length > 0 && !fields.some(([name]) => /^(?:x|factor)$/.test(name));
      return tag === 'pos' && !isWrapper ? [new Map(fields), ...inner] : inner;
    });
  }
  return find(parse(path, (await readText(path, warn)).trimStart()), []);
}
