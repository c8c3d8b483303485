import ehnet

project = "ehnet"
release = ehnet.__version__
html_show_copyright = False
html_theme_options = {"page_width": "1150px", "body_max_width": "none"}
