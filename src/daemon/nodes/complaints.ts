import type { OutOfStep } from '../../pipeline/assembly/types.js';
import type { ArrayContext } from '../context.js';
import { LONGEST_SLIP } from './find-slip.js';
import type { Conflict } from './sensor-claims.js';

const MOST_NAMED_SENSORS = 6;
const ONE_COUNT = 'All nodes must number the same instant alike';

export interface NodeComplaints {
  outOfStep(report: OutOfStep): void;
  slipped(node: string, slip: number | undefined): void;
  conflict(conflict: Conflict): void;
}

/** Puts what is wrong with a node among its array's problems, by name, until it has not recurred for a silence. */
export function createNodeComplaints(context: ArrayContext, unit: 'snapshot' | 'sample'): NodeComplaints {
  const { array, nodes, problems, silenceMs } = context;
  const raise = (key: string, text: string): void => problems.raise(key, text, silenceMs);
  const quote = (node: string): string => JSON.stringify(node);
  const distance = (lead: number): string =>
    `${Math.abs(lead)} ${unit}${Math.abs(lead) === 1 ? '' : 's'} ${lead < 0 ? 'behind' : 'ahead of'} the others`;

  return {
    outOfStep({ node, lead }): void {
      if (!nodes.keepsStraying(node, Date.now())) return;
      const how = lead === undefined ? 'on another run than the others' : `about ${distance(lead)}`;
      raise(
        `step ${node}`,
        `Node ${quote(node)} is ${how}, so its readings are left out. A count has started again, or its link is too slow. ${ONE_COUNT}: set its count to theirs, or restart them all with a new run.`,
      );
    },
    slipped(node, slip): void {
      const text =
        slip === undefined
          ? `No sensor of node ${quote(node)} fits the others. Check its inputs, and whether its count is off by more than ${LONGEST_SLIP} snapshots.`
          : `The clock of node ${quote(node)} has slipped: its count is ${distance(-slip)}, so its readings are left out. ${ONE_COUNT}.`;
      raise(`${slip === undefined ? 'misfit' : 'slip'} ${node}`, text);
      if (slip !== undefined)
        problems.clear(`misfit ${node}`, `node ${quote(node)} does not fit because its clock has slipped`);
    },
    conflict({ nodes: [first, second], sensors }): void {
      const ids = sensors.slice(0, MOST_NAMED_SENSORS).map((sensor) => array.sensorIds[sensor]);
      const more = sensors.length > ids.length ? ` and ${sensors.length - ids.length} more` : '';
      raise(
        `claim ${first}/${second}`,
        `Nodes ${quote(first)} and ${quote(second)} both send ${sensors.length > 1 ? 'sensors' : 'sensor'} ${ids.join(', ')}${more}, so their readings are mixed. Give each sensor to one node.`,
      );
    },
  };
}
