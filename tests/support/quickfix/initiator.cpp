// A QuickFIX initiator for the one session of a configuration file. It ends when its standard input does.
//
// Each line in is a message to send, as 35=D|11=a|..., or "expect N", which sets the next incoming sequence.
// Each line out is "logon", "logout", "event TEXT", "sent MESSAGE", or "took MESSAGE" for one that QuickFIX has validated.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Log.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketInitiator.h>

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <mutex>
#include <sstream>

void say(std::string line) {
  static std::mutex output;
  std::replace(line.begin(), line.end(), '\x01', '|');
  std::lock_guard<std::mutex> lock(output);
  std::cout << line << std::endl;
}

struct Log : FIX::NullLog {
  void onOutgoing(const std::string& message) override { say("sent " + message); }
  void onEvent(const std::string& text) override { say("event " + text); }
};

struct Logs : FIX::LogFactory {
  FIX::Log* create() override { return new Log; }
  FIX::Log* create(const FIX::SessionID&) override { return new Log; }
  void destroy(FIX::Log* log) override { delete log; }
};

struct Member : FIX::NullApplication {
  std::string password;

  void onLogon(const FIX::SessionID&) override { say("logon"); }
  void onLogout(const FIX::SessionID&) override { say("logout"); }
  void fromAdmin(const FIX::Message& message, const FIX::SessionID&) noexcept override { say("took " + message.toString()); }
  void fromApp(const FIX::Message& message, const FIX::SessionID&) noexcept override { say("took " + message.toString()); }

  void toAdmin(FIX::Message& message, const FIX::SessionID& session) override {
    if (message.getHeader().getField(FIX::FIELD::MsgType) != "A") return;
    if (session.getBeginString() == "FIX.4.2") {
      message.setField(FIX::RawDataLength(password.size()));
      message.setField(FIX::RawData(password));
    } else {
      message.setField(FIX::Password(password));
    }
  }
};

FIX::Message parse(const std::string& line) {
  FIX::Message message;
  std::istringstream fields(line);
  for (std::string field; std::getline(fields, field, '|');) {
    int tag = std::stoi(field);
    FIX::FieldMap& part = FIX::Message::isHeaderField(tag) ? static_cast<FIX::FieldMap&>(message.getHeader()) : message;
    part.setField(tag, field.substr(field.find('=') + 1));
  }
  return message;
}

int main(int, char** arguments) {
  FIX::SessionSettings settings(arguments[1]);
  FIX::SessionID id = *settings.getSessions().begin();
  Member member;
  member.password = settings.get(id).getString("Password");
  FIX::FileStoreFactory store(settings);
  Logs logs;
  FIX::SocketInitiator initiator(member, store, settings, logs);
  initiator.start();
  std::cin.tie(nullptr);
  for (std::string line; std::getline(std::cin, line);) {
    if (line.rfind("expect ", 0) == 0) {
      FIX::Session::lookupSession(id)->setNextTargetMsgSeqNum(std::stoi(line.substr(7)));
    } else {
      FIX::Message message = parse(line);
      FIX::Session::sendToTarget(message, id);
    }
  }
  std::_Exit(0);  // stop() would take seconds, and the store is flushed after each message
}
