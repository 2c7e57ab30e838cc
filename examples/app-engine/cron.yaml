cron:
  - description: daily summary
    url: /tasks/summary?format=short
    schedule: every day 06:30
    timezone: Europe/Berlin
  - description: drain the mail queue
    url: /tasks/mail
    schedule: every 5 minutes
    retry_parameters:
      job_retry_limit: 3
      min_backoff_seconds: 2.5
  - description: invoices
    url: /tasks/invoices
    schedule: 1st monday of month 04:00
