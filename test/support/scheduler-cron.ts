// Reads Scheduler's cron() as AWS documents it. Imports nothing from lib/, so that it can judge it.

const LIMITS = [
  [0, 59],
  [0, 23],
  [1, 31],
  [1, 12],
  [1, 7],
];

function numbers(text, [min, max], stepsAllowed = true) {
  const refuse = () => {
    throw new Error(`outside the documented grammar: ${text}`);
  };
  const inRange = (value) => (value >= min && value <= max ? value : refuse());
  const set = new Set();
  const step = /^(\d+)\/(\d+)$/.exec(text);
  if (text === "*") {
    for (let value = min; value <= max; value++) set.add(value);
  } else if (step) {
    if (!stepsAllowed || +step[2] < 1 || +step[2] > max - min) refuse();
    for (let value = inRange(+step[1]); value <= max; value += +step[2]) set.add(value);
  } else {
    let previous = -1;
    for (const item of text.split(",")) {
      const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(item) ?? refuse();
      if (+from <= previous || +to < +from) refuse();
      for (let value = inRange(+from); value <= inRange(+to); value++) set.add(value);
      previous = +to;
    }
  }
  return set;
}

const shifted = (day, days) => new Date(day.getTime() + days * 864e5);
const sameMonth = (a, b) => a.getUTCMonth() === b.getUTCMonth();

function dayTest(date, weekday) {
  if ((date === "?") === (weekday === "?")) throw new Error("exactly one day field must be ?");
  let match;
  if (date === "L") return (day) => shifted(day, 1).getUTCDate() === 1;
  if ((match = /^([1-9]|[12]\d|3[01])W$/.exec(date))) {
    return (day) => {
      const target = shifted(day, +match[1] - day.getUTCDate());
      if (!sameMonth(target, day)) return false;
      const nearest = [0, 1, -1, 2, -2]
        .map((distance) => shifted(target, distance))
        .find((candidate) => sameMonth(candidate, day) && candidate.getUTCDay() % 6 !== 0);
      return nearest.getTime() === day.getTime();
    };
  }
  if (date !== "?") {
    const dates = numbers(date, LIMITS[2]);
    return (day) => dates.has(day.getUTCDate());
  }
  if ((match = /^([1-7])L$/.exec(weekday))) {
    return (day) => day.getUTCDay() + 1 === +match[1] && !sameMonth(day, shifted(day, 7));
  }
  if ((match = /^([1-7])#([1-5])$/.exec(weekday))) {
    return (day) => day.getUTCDay() + 1 === +match[1] && Math.ceil(day.getUTCDate() / 7) === +match[2];
  }
  const weekdays = numbers(weekday, LIMITS[4], false);
  return (day) => weekdays.has(day.getUTCDay() + 1);
}

/** Throws unless the expression is in the documented grammar. */
export function readExpression(expression) {
  if (expression.length > 256) throw new Error(`${expression.length} characters`);
  const fields = /^cron\((\S+) (\S+) (\S+) (\S+) (\S+) \*\)$/.exec(expression);
  if (!fields) throw new Error(`not six fields: ${expression}`);
  const [, minute, hour, date, month, weekday] = fields;
  const months = numbers(month, LIMITS[3]);
  const onDay = dayTest(date, weekday);
  return {
    minutes: numbers(minute, LIMITS[0]),
    hours: numbers(hour, LIMITS[1]),
    firesOn: (day) => months.has(day.getUTCMonth() + 1) && onDay(day),
  };
}

const offsets = new Map();

/** The zone's offset, read from its wall clock once per half hour. */
function offset(timeZone, instant) {
  if (timeZone === "UTC") return 0;
  if (!offsets.has(timeZone)) {
    const format = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
    offsets.set(timeZone, { format, known: new Map() });
  }
  const { format, known } = offsets.get(timeZone);
  const slot = instant - (instant % 18e5);
  if (!known.has(slot)) known.set(slot, Date.parse(`${format.format(slot).replace(" ", "T")}Z`) - slot);
  return known.get(slot);
}

/** The instants in (from, to] at which a trigger fires, found by walking the clock minute by minute. */
export function firings({ expression, timezone }, from, to) {
  const { minutes, hours, firesOn } = readExpression(expression);
  const found = [];
  let latestWall = -Infinity;
  let midnight, dueToday;
  for (let instant = from - 2 * 36e5; instant <= to; instant += 6e4) {
    const wall = instant + offset(timezone, instant);
    if (wall <= latestWall) continue;
    latestWall = wall;
    const sinceMidnight = wall % 864e5;
    if (midnight !== wall - sinceMidnight) dueToday = firesOn(new Date((midnight = wall - sinceMidnight)));
    const due = dueToday && hours.has(Math.floor(sinceMidnight / 36e5)) && minutes.has((sinceMidnight / 6e4) % 60);
    if (due && instant > from) found.push(instant);
  }
  return found;
}
