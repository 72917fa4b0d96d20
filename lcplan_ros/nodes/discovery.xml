<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS announces a new participant for 0.5 s, and then every 3 s. Nodes that start together on busy
     cores often miss the first announcements, and so wait for the next. This goes on announcing for 5 s. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="lcplan" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <initialAnnouncements>
            <count>25</count>
            <period><sec>0</sec><nanosec>200000000</nanosec></period>
          </initialAnnouncements>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
