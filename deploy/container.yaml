# The image's own settings. To change them, mount a file over /etc/sar-monitor/config.yaml that keeps these two.
http:
  listen: "0.0.0.0:19660"
  # Links in alerts lead to the container's own name until you give the address that people open:
  # external_url: https://sar.example.com
storage:
  path: /data
