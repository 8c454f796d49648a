  <testsuite name="{{ suite.name }}" tests="{{ suite.cases | length }}" failures="{{ suite.failures }}" errors="0" skipped="{{ suite.skipped }}">
  {% for case in suite.cases %}
    <testcase classname="{{ suite.name }}" name="{{ case.name }}">
    {%- if case.outcome == "failed" -%}
      <failure type="{{ case.rule }}" message="{{ case.message }}">{{ case.text }}</failure>
    {%- elif case.outcome == "skipped" -%}
      <skipped message="{{ case.message }}">{{ case.text if case.text != case.message }}</skipped>
    {%- elif case.text -%}
      <system-out>{{ case.rule }}: {{ case.text }}</system-out>
    {%- endif -%}
    </testcase>
  {% endfor %}
  </testsuite>
