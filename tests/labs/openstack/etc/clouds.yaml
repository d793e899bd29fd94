clouds:
  root: &cloud
    region_name: lab
    api_timeout: 180
    auth: &auth
      auth_url: $identity
      username: admin
      password: lab-password
      user_domain_id: default
      project_name: admin
      project_domain_id: default
  admin: {<<: *cloud, auth: {<<: *auth, project_name: research, username: research-admin}}
  operator: {<<: *cloud, auth: {<<: *auth, project_name: research, username: research-operator}}
  observer: {<<: *cloud, auth: {<<: *auth, project_name: research, username: research-observer}}
  manager: {<<: *cloud, auth: {<<: *auth, project_name: research, username: research-manager}}
  member: {<<: *cloud, auth: {<<: *auth, project_name: research, username: research-member}}
  mistyped: {<<: *cloud, auth: {<<: *auth, password: mistyped-password}}
