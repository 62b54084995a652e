cd "$(mktemp -d)"
trap 'rm -r "$PWD"' EXIT
printf 'Holiday;Start;End\nNew Year;01.01.2047;\nWinter break;24.12.2047;26.12.2047\n' > holidays.csv

# #region docs
escapement import holidays.csv --name holidays > calendar.yaml
escapement apply calendar.yaml
escapement jobs create payroll --handler hello --schedule "0 9 * * MON-FRI" --tz Europe/Berlin --calendar holidays
# #endregion

escapement preview "0 9 * * *" --calendar holidays --from 2047-12-24 -n 1 | grep -q 2047-12-27
