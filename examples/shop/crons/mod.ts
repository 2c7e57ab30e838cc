import "./health.ts";
import "./reminders.ts";
import "./report.ts";
