import type { ComponentChild, VNode } from "preact";

/** A column without a width takes what the others leave. */
export function TableHead({ titles, widths = [] }: { titles: ComponentChild[]; widths?: string[] }): VNode {
  return (
    <thead>
      <tr>
        {titles.map((title, index) => (
          <th key={index} style={{ width: widths[index] }}>
            {title}
          </th>
        ))}
      </tr>
    </thead>
  );
}

/** The head of a table with a row for each job, or for each timeline of one job. */
export function JobsHead({ first, withActions }: { first: string; withActions: boolean }): VNode {
  const last = withActions ? <span class="unseen">Actions</span> : "Timelines";
  return <TableHead titles={[first, "Schedule", "Next run", "Recent executions", last]} />;
}
