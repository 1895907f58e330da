package sigmf

const extensionVersion = "1.0.0"
