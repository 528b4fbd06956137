# The monitor's settings in the Compose stack. ../../config.yaml shows every key.
http:
  listen: "0.0.0.0:19660"
  external_url: http://127.0.0.1:19660  # for links in alerts; change it if people open the page from elsewhere
storage:
  path: /data
receivers:
  - {name: alertmanager, type: alertmanager, url: "http://alertmanager:9093"}
