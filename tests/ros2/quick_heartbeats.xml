<?xml version="1.0" encoding="UTF-8"?>
<!-- For the bench alone. A reader acknowledges when a heartbeat asks it to, which by default is every 3 s. -->
<profiles xmlns="http://www.eprosima.com">
  <data_writer profile_name="asking" is_default_profile="true">
    <times>
      <heartbeat_period><sec>0</sec><nanosec>20000000</nanosec></heartbeat_period>
    </times>
  </data_writer>
</profiles>
