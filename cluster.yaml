# A head and autoscaling CPU workers on AWS, for Ray's cluster launcher. See docs/clusters.md.
#
#   pip wheel --no-deps -w dist .
#   ray get-auth-token --generate
#   ray up cluster.yaml
cluster_name: pitlab
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}          # it runs the driver and MLflow, and no chains
    node_config:
      InstanceType: m7a.xlarge
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 200}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      InstanceType: c7a.8xlarge
      InstanceMarketOptions: {MarketType: spot}   # the chains of a lost node are run again

file_mounts:
  ~/pitlab/dist: ./dist
  ~/pitlab/constraints.txt: ./constraints.txt
  ~/.ray/auth_token: ~/.ray/auth_token

# These replace Ray's own commands, which install a nightly build and open the dashboard to all.
initialization_commands: []
setup_commands:
  - python3 -m pip install --user uv
  - test -d ~/pitlab/venv || python3 -m uv venv --python 3.11 ~/pitlab/venv
  - >-
    python3 -m uv pip install --python ~/pitlab/venv --compile-bytecode --reinstall-package pitlab
    -c ~/pitlab/constraints.txt "ray[default]==2.61.0" boto3 ~/pitlab/dist/pitlab-*.whl
  - >-
    grep -q pitlab/venv ~/.bashrc || echo 'export PATH=~/pitlab/venv/bin:$PATH RAY_AUTH_MODE=token
    RAY_USAGE_STATS_ENABLED=0' >> ~/.bashrc
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_AUTH_MODE=token ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379
