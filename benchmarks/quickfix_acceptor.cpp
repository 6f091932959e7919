// A QuickFIX acceptor that only answers: every order and every cancel gets an ExecutionReport.
//
// It is started with the descriptor of a listening socket, a folder for its store, and both CompIDs. It serves one
// connection as a thread of ThreadedSocketAcceptor does. That class itself can only listen on every interface.

#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionFactory.h>
#include <quickfix/ThreadedSocketConnection.h>

#include <cstdio>
#include <string>

namespace tag = FIX::FIELD;

class Answerer : public FIX::NullApplication {
  long sent = 0;

  void fromApp(const FIX::Message& request, const FIX::SessionID& session) noexcept override {
    const bool is_order = request.getHeader().getField(tag::MsgType) == "D";
    const std::string id = std::to_string(++sent), status = is_order ? "0" : "4";
    FIX::Message report;
    report.getHeader().setField(tag::MsgType, "8");
    for (int each : {tag::ClOrdID, tag::Symbol, tag::Side, tag::OrderQty}) report.setField(each, request.getField(each));
    if (is_order) report.setField(tag::Price, request.getField(tag::Price));
    report.setField(tag::OrderID, request.getField(is_order ? tag::ClOrdID : tag::OrigClOrdID));
    report.setField(tag::ExecID, id);
    report.setField(tag::ExecType, status);
    report.setField(tag::OrdStatus, status);
    report.setField(tag::LeavesQty, is_order ? request.getField(tag::OrderQty) : "0");
    report.setField(tag::CumQty, "0");
    report.setField(tag::AvgPx, "0");
    FIX::Session::sendToTarget(report, session);
  }
};

int main(int count, char** arguments) {
  if (count != 5) {
    std::fputs("usage: quickfix_acceptor DESCRIPTOR FOLDER SENDER TARGET\n", stderr);
    return 2;
  }
  FIX::Dictionary settings;
  settings.setString("ConnectionType", "acceptor");
  settings.setString("StartTime", "00:00:00");
  settings.setString("EndTime", "00:00:00");
  settings.setBool("UseDataDictionary", false);
  Answerer application;
  FIX::FileStoreFactory store(arguments[2]);
  const FIX::SessionID session("FIX.4.4", arguments[3], arguments[4]);
  FIX::SessionFactory(application, store, nullptr).create(session, settings);

  const int member = accept(std::stoi(arguments[1]), nullptr, nullptr);
  if (member < 0 || FIX::socket_setsockopt(member, TCP_NODELAY) < 0) {
    std::perror("the member's connection");
    return 1;
  }
  FIX::ThreadedSocketConnection connection(member, {session}, nullptr);
  while (connection.read()) {
  }
}
